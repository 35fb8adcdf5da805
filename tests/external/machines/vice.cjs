// Starts FILE, a .prg or a .d64, in VICE's x64sc, built for browsers by EmulatorJS. It writes the RAM to
// ram.bin once the bytes of awaited.bin stand at ADDRESS, or after MAX_FRAMES.
//
//     node vice.cjs CORE_FOLDER FILE MODEL ADDRESS MAX_FRAMES
'use strict';
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { setImmediate } = require('node:timers');
const { setTimeout: sleep } = require('node:timers/promises');

const [folder, file, model, address, maxFrames] = process.argv.slice(2);
const coreFile = (extension) => readFileSync(join(folder, `vice_x64sc_libretro.${extension}`));
const PATIENCE_MS = 10 * 60 * 1000;

/** Stands for any part of the page. With its drivers off, the core only measures and listens. */
class Inert {
  width = 384;
  height = 272;
  style = { setProperty() {} };
  addEventListener() {}
  removeEventListener() {}
  setAttribute() {}
  focus() {}
  observe() {}
  getContext() { return null; }
  getBoundingClientRect() { return { left: 0, top: 0, width: this.width, height: this.height }; }
}

function pretendToBeABrowser(canvas) {
  const document = Object.assign(new Inert(), { body: new Inert(), documentElement: new Inert() });
  for (const finder of ['createElement', 'querySelector', 'getElementById']) document[finder] = () => canvas;
  const globals = {
    window: globalThis,
    document,
    screen: canvas,
    devicePixelRatio: 1,
    navigator: { userAgent: '', getGamepads: () => [] },
    ResizeObserver: Inert,
    matchMedia: () => new Inert(),
    addEventListener() {},
    removeEventListener() {},
    // A frame as soon as the last is done.
    requestAnimationFrame: setImmediate,
    // The core fetches one thing: its own WebAssembly.
    fetch: async () => new Response(coreFile('wasm'), { headers: { 'content-type': 'application/wasm' } }),
  };
  // Newer versions of node have a read-only `navigator` of their own.
  for (const [name, value] of Object.entries(globals)) {
    Object.defineProperty(globalThis, name, { value, writable: true, configurable: true });
  }
}

/** The RAM in a snapshot follows its module's 22-byte header and four bytes for the port. */
function ramOf(core) {
  const [size, pointer] = core.cwrap('save_state_info', 'string', [])().split('|').map(Number);
  const snapshot = Buffer.from(core.HEAPU8.slice(pointer, pointer + size));
  const start = snapshot.indexOf('C64MEM\0') + 22 + 4;
  return snapshot.subarray(start, start + 0x10000);
}

(async () => {
  const canvas = new Inert();
  pretendToBeABrowser(canvas);
  const instantiate = new Function(`${coreFile('js')}\nreturn EJS_Runtime;`)();
  const core = await instantiate({
    noInitialRun: true, arguments: [], callbacks: {}, canvas, parent: new Inert(), locateFile: String,
  });

  const settings = { audio_enable: 'false', video_vsync: 'true', core_options_path: '/core.cfg', global_core_options: 'true' };
  for (const kind of ['audio', 'input', 'input_joypad', 'menu', 'video']) settings[`${kind}_driver`] = 'null';
  // A real drive and a real SID would take most of the time.
  const options = {
    vice_c64_model: model, vice_drive_true_emulation: 'disabled', vice_virtual_device_traps: 'enabled', vice_sid_engine: 'FastSID',
  };
  for (const [name, values] of [['/retroarch.cfg', settings], ['/core.cfg', options]]) {
    core.FS.writeFile(name, Object.entries(values).map(([key, value]) => `${key} = "${value}"`).join('\n'));
  }
  core.FS.writeFile(`/${file}`, readFileSync(file));
  core.callMain(['-c', '/retroarch.cfg', `/${file}`]);
  core.resumeMainLoop?.();

  const awaited = readFileSync('awaited.bin');
  const giveUpAt = Date.now() + PATIENCE_MS;
  for (let nextLook = 50; Date.now() < giveUpAt; await sleep(10)) {
    const frames = core._get_current_frame_count();
    if (frames < nextLook) continue;
    nextLook = frames + 25;
    const ram = ramOf(core);
    if (ram.subarray(Number(address)).subarray(0, awaited.length).equals(awaited) || frames >= Number(maxFrames)) {
      writeFileSync('ram.bin', ram);
      process.exit(0);
    }
  }
  throw new Error('the emulator has stalled');
})().catch((error) => {
  // A stack trace would quote the core's one enormous line.
  console.error(String(error.message ?? error).slice(0, 500));
  process.exit(1);
});
