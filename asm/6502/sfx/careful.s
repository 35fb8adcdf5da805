;# Boot code that touches only what it needs.
;% import "6502/frame/shared.s" as shared
;# Copies from the top down, the odd bytes first. Ends with X = Y = 0.
;% macro move(name, from, to, bytes)
{{ name }}_top = ((({{ bytes }}) - 1) / 256) * 256
        ldx #<({{ bytes }})
        ldy #>(({{ bytes }}) + 255)
{{ name }}:
        dex
        lda a:{{ from }} + {{ name }}_top,x
        sta a:{{ to }} + {{ name }}_top,x
        txa
        bne {{ name }}
        dec {{ name }}+3
        dec {{ name }}+6
        dey
        bne {{ name }}
{%- endmacro %}
;% for address, value in pointers
;%   if loop.changed(value)
        lda #{{ value | hex }}                ; as LOAD and RUN would have left BASIC's pointers
;%   endif
        sta {{ address | hex }}
;% endfor
        ldx #variables_end - 1
set_variable:
;% if keeps_system
        lda $00,x               ; the stack keeps what was there, $01 too
        pha
;% endif
        lda line_number,x
        sta $00,x
        dex
        bne set_variable
;% if stream_address is not none
{{ move("move_stream", "stream_in_file", stream_address, "stream_bytes") }}
;% endif
;% if core_address is not none
{{ move("move_core", "core_in_file", core_address, "stream_in_file - core_in_file" ~ (" + stream_bytes" if stream_follows else "")) }}
;% endif
;% if stack_code
{{ move("move_leave", "leave_in_file", "$0100", "core_in_file - leave_in_file") }}
;% endif
;% if has_curve
next_curve_entry:
{{ shared.curve_entry() }}
        inx
        bne next_curve_entry
;% endif
;% if stack_top is not none
        ldx #{{ stack_top | hex }}                ; the weights take the upper half of the stack's page
        txs
        tya
        inx
fill:
        sta tables,x
        inx
        bne fill
;% elif has_tables
{{ shared.fill_tables(fill, table_pages) }}
;% endif
