;# The smallest boot code for a core that needs no tables, and runs in the zero page.
prepare:
        lda line_number,x
        sta $00,x
        inx
        bne prepare
;% if moved_pages
;%   if stream_end not in [128, 256]
        ldy #{{ moved_pages }}
;%   endif
move:                           ; the program covers this file
        lda stream_in_file,x
        sta stream,x
        inx
        bne move
        inc move+2
        inc move+5
;%   if stream_end in [128, 256]
        {{ "bpl" if stream_end == 128 else "bne" }} move                ; moving on to where the page wraps needs no count
;%   else
        dey
        bne move
;%   endif
;% endif
