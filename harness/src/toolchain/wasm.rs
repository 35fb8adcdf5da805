//! Runs vasm's WebAssembly build in this process, as a host for Emscripten's few system calls.

use std::ffi::OsString;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use wasmi::{Caller, Config, Engine, Error, Linker, Memory, Module, Store, TypedResumableCall};

use crate::process::{self, Finished};
use crate::text::read_file;

/// Some tens of milliseconds of work, between looks at the clock.
const FUEL_SLICE: u64 = 20_000_000;
const STDERR: usize = 2;
const PAGE_SIZE: u64 = 0x1_0000;
const MAX_MEMORY: u64 = 1 << 30;
// WASI's error numbers, which Emscripten shares.
const EBADF: i32 = 8;
const EINVAL: i32 = 28;
const ENOENT: i32 = 44;
const ENOTTY: i32 = 59;

/// An open file, held in memory.
#[derive(Default)]
struct Open {
    data: Cursor<Vec<u8>>,
    /// Where it goes when the run ends, if it was opened for writing.
    output: Option<PathBuf>,
}

struct Host {
    folder: PathBuf,
    /// By descriptor.
    files: Vec<Open>,
}

/// Runs `program` in `folder`, the only place that it can write to.
pub(super) fn run(
    program: &Path,
    arguments: &[OsString],
    folder: &Path,
    limit: Duration,
) -> Result<Finished, String> {
    let crashed = |error: Error| format!("({}) could not be run: {error}", program.display());
    let module = compiled(program).map_err(crashed)?;
    let host = Host {
        folder: folder.to_owned(),
        files: (0..=STDERR).map(|_| Open::default()).collect(),
    };
    let mut store = Store::new(module.engine(), host);
    let status = match call_main(&module, &mut store, arguments, Instant::now() + limit) {
        Ok(status) => status.ok_or_else(|| process::timed_out(limit))?,
        Err(error) => error.i32_exit_status().ok_or_else(|| crashed(error))?,
    };
    let files = store.into_data().files;
    for file in &files {
        if let Some(path) = &file.output {
            std::fs::write(path, file.data.get_ref()).map_err(|e| format!("cannot write: {e}"))?;
        }
    }
    Ok(Finished {
        failure: (status != 0).then(|| format!("failed (exit status: {status})")),
        stdout: Vec::new(),
        stderr: String::from_utf8_lossy(files[STDERR].data.get_ref()).into_owned(),
    })
}

/// Compiles `program`, unless it was the last one compiled.
fn compiled(program: &Path) -> Result<Module, Error> {
    static LAST: Mutex<Option<(PathBuf, Module)>> = Mutex::new(None);
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, module)) = last.as_ref().filter(|(path, _)| path == program) {
        return Ok(module.clone());
    }
    let engine = Engine::new(Config::default().consume_fuel(true));
    let bytes = read_file(program).map_err(|error| Error::new(error.to_string()))?;
    let module = Module::new(&engine, bytes)?;
    *last = Some((program.to_owned(), module.clone()));
    Ok(module)
}

/// Gives the exit status, or `None` at the deadline.
fn call_main(
    module: &Module,
    store: &mut Store<Host>,
    arguments: &[OsString],
    deadline: Instant,
) -> Result<Option<i32>, Error> {
    store.set_fuel(FUEL_SLICE)?;
    let instance = linker(module.engine())?.instantiate_and_start(&mut *store, module)?;
    for name in ["emscripten_stack_init", "__wasm_call_ctors"] {
        let start = instance.get_typed_func::<(), ()>(&*store, name)?;
        start.call(&mut *store, ())?;
    }
    let memory = instance.get_memory(&*store, "memory");
    let memory = memory.ok_or_else(|| Error::new("it exports no memory"))?;
    let malloc = instance.get_typed_func::<u32, u32>(&*store, "malloc")?;
    let mut copy_in = |bytes: &[u8]| {
        let address = malloc.call(&mut *store, bytes.len() as u32)?;
        memory.write(&mut *store, address as usize, bytes)?;
        Ok::<_, Error>(address)
    };
    let mut pointers = copy_in(b"vasm\0")?.to_le_bytes().to_vec();
    for argument in arguments {
        pointers.extend(copy_in(&[argument.as_encoded_bytes(), b"\0"].concat())?.to_le_bytes());
    }
    pointers.extend([0; 4]);
    let argv = copy_in(&pointers)?;

    let main = instance.get_typed_func::<(u32, u32), i32>(&*store, "__main_argc_argv")?;
    let mut call = main.call_resumable(&mut *store, (arguments.len() as u32 + 1, argv))?;
    loop {
        call = match call {
            TypedResumableCall::Finished(status) => return Ok(Some(status)),
            TypedResumableCall::HostTrap(trap) => {
                let error = trap.host_error();
                let status = error.i32_exit_status();
                return status
                    .map(Some)
                    .ok_or_else(|| Error::new(error.to_string()));
            }
            TypedResumableCall::OutOfFuel(_) if Instant::now() > deadline => return Ok(None),
            TypedResumableCall::OutOfFuel(paused) => {
                store.set_fuel(FUEL_SLICE + paused.required_fuel())?;
                paused.resume(&mut *store)?
            }
        }
    }
}

type Call<'a> = Caller<'a, Host>;

fn linker(engine: &Engine) -> Result<Linker<Host>, Error> {
    const WASI: &str = "wasi_snapshot_preview1";
    let mut linker = Linker::new(engine);
    let exit = |status: i32| Err::<(), _>(Error::i32_exit(status));
    linker
        .func_wrap("env", "exit", exit)?
        .func_wrap("env", "emscripten_memcpy_big", copy_memory)?
        .func_wrap("env", "emscripten_resize_heap", resize_heap)?
        .func_wrap("env", "setTempRet0", |_: i32| ())?
        .func_wrap("env", "__syscall_openat", open)?
        .func_wrap("env", "__syscall_getcwd", current_folder)?
        .func_wrap("env", "__syscall_fcntl64", |_: i32, _: i32, _: i32| 0)?
        .func_wrap("env", "__syscall_ioctl", |_: i32, _: i32, _: i32| -ENOTTY)?
        .func_wrap("env", "__syscall_unlinkat", |_: i32, _: i32, _: i32| 0)?
        .func_wrap("env", "__syscall_rmdir", |_: i32| 0)?
        .func_wrap(WASI, "fd_close", |_: i32| 0)?
        .func_wrap(WASI, "fd_seek", seek)?
        .func_wrap(WASI, "fd_read", |call: Call, fd, list, count, done| {
            transfer(call, (fd, list, count, done), |file, part| file.read(part))
        })?
        .func_wrap(WASI, "fd_write", |call: Call, fd, list, count, done| {
            transfer(call, (fd, list, count, done), |file, part| file.write(part))
        })?;
    Ok(linker)
}

fn memory(call: &Call) -> Result<Memory, Error> {
    let export = call.get_export("memory").and_then(|e| e.into_memory());
    export.ok_or_else(|| Error::new("it exports no memory"))
}

fn slice(memory: &mut [u8], address: u32, size: u32) -> Result<&mut [u8], Error> {
    let range = address as usize..address as usize + size as usize;
    let outside = || Error::new("it reached outside its memory");
    memory.get_mut(range).ok_or_else(outside)
}

fn word(memory: &mut [u8], address: u32) -> Result<u32, Error> {
    let bytes = slice(memory, address, 4)?;
    Ok(u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]))
}

fn copy_memory(mut call: Call, to: u32, from: u32, size: u32) -> Result<(), Error> {
    let memory = memory(&call)?.data_mut(&mut call);
    let bytes = slice(memory, from, size)?.to_vec();
    slice(memory, to, size)?.copy_from_slice(&bytes);
    Ok(())
}

fn resize_heap(mut call: Call, size: u32) -> Result<i32, Error> {
    let (memory, size) = (memory(&call)?, u64::from(size));
    let pages = size.div_ceil(PAGE_SIZE).saturating_sub(memory.size(&call));
    Ok((size <= MAX_MEMORY && memory.grow(&mut call, pages).is_ok()).into())
}

fn current_folder(mut call: Call, buffer: u32, _size: u32) -> Result<i32, Error> {
    memory(&call)?.write(&mut call, buffer as usize, b"/\0")?;
    Ok(2)
}

fn open(mut call: Call, _at: i32, name: u32, flags: u32, _mode: u32) -> Result<i32, Error> {
    const WRITE_ACCESS: u32 = 3;
    let (memory, host) = memory(&call)?.data_and_store_mut(&mut call);
    let name = memory.get(name as usize..).unwrap_or_default();
    let name = String::from_utf8_lossy(name.split(|&b| b == 0).next().unwrap_or_default());
    let path = host.folder.join(&*name);
    let mut file = Open::default();
    if flags & WRITE_ACCESS == 0 {
        let Ok(bytes) = read_file(&path) else {
            return Ok(-ENOENT);
        };
        file.data = Cursor::new(bytes);
    } else if path.parent() == Some(&host.folder) {
        file.output = Some(path);
    }
    host.files.push(file);
    Ok(host.files.len() as i32 - 1)
}

fn seek(mut call: Call, fd: u32, low: u32, high: i32, whence: u32, to: u32) -> Result<i32, Error> {
    let (memory, host) = memory(&call)?.data_and_store_mut(&mut call);
    let offset = i64::from(high) << 32 | i64::from(low);
    let target = match whence {
        0 => SeekFrom::Start(offset as u64),
        1 => SeekFrom::Current(offset),
        _ => SeekFrom::End(offset),
    };
    let file = host.files.get_mut(fd as usize);
    let Some(position) = file.and_then(|file| file.data.seek(target).ok()) else {
        return Ok(EINVAL);
    };
    slice(memory, to, 8)?.copy_from_slice(&position.to_le_bytes());
    Ok(0)
}

/// Reads or writes each of a list of buffers, and stores how many bytes moved.
fn transfer(
    mut call: Call,
    (fd, list, count, done): (u32, u32, u32, u32),
    step: fn(&mut Cursor<Vec<u8>>, &mut [u8]) -> std::io::Result<usize>,
) -> Result<i32, Error> {
    let (memory, host) = memory(&call)?.data_and_store_mut(&mut call);
    let Some(file) = host.files.get_mut(fd as usize) else {
        return Ok(EBADF);
    };
    if file.data.position() > MAX_MEMORY / 16 {
        return Err(Error::new("its output is larger than any 68000 program"));
    }
    let mut total = 0;
    for entry in (list..).step_by(8).take(count as usize) {
        let (address, size) = (word(memory, entry)?, word(memory, entry + 4)?);
        let moved = step(&mut file.data, slice(memory, address, size)?);
        total += moved.map_err(|error| Error::new(error.to_string()))? as u32;
    }
    slice(memory, done, 4)?.copy_from_slice(&total.to_le_bytes());
    Ok(0)
}
