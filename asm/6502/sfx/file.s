;# A C64 self-extractor, up to its stream.
;% import "6502/frame/shared.s" as shared
; Self-extractor, {{ format }}. Made by crunchlab sfx.
;
; In:   LOAD and RUN: A, X and Y are 0, $01 is $37, and the stream follows this code.
; Out:  {{ summary }}
; Uses: zero page from $02{{ ", the tables below," if has_tables }} and no ROM.

        .setcpu "6502X"

;% if has_tables
tables = {{ tables | hex }}
;% endif
;% if has_curve
curve = {{ curve | hex }}
;% endif
stream_bytes = {{ stream_bytes }}
first_target = {{ first_target | hex }}
;% if has_tables
first_end = {{ first_end | hex }}
first_state = {{ first_state | hex }}
;% else
first_page = (first_target / 256) * 256
;% endif
first_bits = {{ first_bits | hex }}

; The boot code copies the file, from the line number on, to the zero page. So the number sets
; the processor port, and the bytes that end the BASIC program are the first three variables.
        .word first_values+1
line_number:
        .byte $2f, {{ bank | hex }}
        .byte $9e               ; SYS
        .byte <($30 + (boot / 1000))
        .byte <($30 + (boot / 100) - ((boot / 1000) * 10))
        .byte <($30 + (boot / 10) - ((boot / 100) * 10))
        .byte <($30 + boot - ((boot / 10) * 10))
first_values:
;% for variable in set_variables
{{ variable.name }} = {{ (7 + variable.offset) | hex }}
        {{ ".word" if variable.size == 2 else ".byte" }} {{ variable.start }}
;% endfor
;% if low_code

        .org {{ set_end | hex }}
{{ low_code }}
unset_variables:
        .reloc
;% else
unset_variables = {{ set_end | hex }}
;% endif

;% if sys_variables or unset_variables
; These start as a copy of the SYS and of the boot code, and the stream was made to suit that.
;% endif
;% for variable in sys_variables
{{ variable.name }} = {{ (2 + variable.offset) | hex }}
;% endfor
;% for variable in unset_variables
{{ variable.name }} = unset_variables + {{ variable.offset }}
;% endfor
variables_end = unset_variables + {{ unset_bytes }}

boot:
        sei
;% if moved_stack_top is not none
        ldx #{{ moved_stack_top | hex }}                ; the program will cover the usual stack
        txs
        tax                     ; 0 again
;% endif
;% include boot
;% if core_address is not none or not core
        jmp next_packet
;% endif
;% if stack_code

leave_in_file:                  ; a ROM will hide the core, so this runs from the stack's page
        .org $0100
{{ stack_code }}
        .reloc
;% endif

core_in_file:
;% if core
;%   if core_address is not none
        .org {{ core_address }}
;%   endif
{{ core }}
;%   if core_address is not none
        .reloc
;%   endif
;% endif
stream_in_file:
stream = {{ stream }}
