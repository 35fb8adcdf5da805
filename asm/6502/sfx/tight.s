;# The smallest boot code. All but the filling and moving comes out the same on each pass.
;% import "6502/frame/shared.s" as shared
;% set load_fill = "        lda #" ~ fill if fill or has_curve else "        tya"
prepare:
        lda line_number,x
        sta $00,x
;% if has_curve
{{ shared.curve_entry() }}
;% endif
;% if shift is none
{{ load_fill }}
fill:
        sta {{ (fill_first * 256) | hex }},x
        inx
        bne prepare
        inc fill+2
        {{ "bpl" if fill_last == 127 else "bne" }} prepare             ; filling on to where the page wraps needs no comparison
;% else
move_from:                      ; The program covers this file. Moving it from the top down to page
        lda {{ ((fill_last - fill_first + 1) * 256) | hex }},x             ; 1 ends the loop, and the filling keeps ahead of it.
move_to:
        sta {{ ((fill_last - fill_first + 1 + shift) * 256) | hex }},x
{{ load_fill }}
fill:
        sta {{ (fill_last * 256) | hex }},x
        inx
        bne prepare
        dec fill+2
        dec move_to+2
        dec move_from+2
        bne prepare
;% endif
