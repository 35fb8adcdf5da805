;# What a self-extractor adds to a core. `piece` says which is wanted.
;% if piece == "flash"
;%   if not shows_io
        inc $01
;%   endif
        inc $d020               ; a streak in the border, which keeps its colour
        dec $d020
;%   if not shows_io
        dec $01
;%   endif
;% elif piece == "next segment"
        ldy segments_left
        beq unpacked
        dec segments_left
;%   for table in segment_tables
        lda segment_{{ loop.index }}-1,y
        sta {{ table.variable }}
;%   endfor
        ldy #0
        jmp next_packet
unpacked:
;% elif piece == "spread"
spread_next:                    ; Long runs were packed as one page each, to make room for the tables.
        dec spread+2            ; Move the pages to their places, from the top down.
spread:
        lda a:{{ loan.packed_end | hex }},y
        sta a:{{ loan.last_page | hex }},y
        iny
        bne spread
        dec spread+5
        lda spread+5
;%   for run in loan.runs
        cmp #{{ run.last | hex }}
        bcs spread_next
        cmp #{{ run.first | hex }}
        {{ "bne" if loop.last else "bcs" }} spread              ; inside a run, the same page again
;%   endfor
;% elif piece == "start"
;%   if keeps_system
        ldx #<(1 - variables_end)
restore_variable:
        pla
        sta z:variables_end,x   ; wraps round within the zero page
        inx
        bne restore_variable
;%   endif
;%   if bank == bank_before + 1
        inc $01
;%   elif bank == bank_before - 1
        dec $01
;%   elif bank != bank_before
        lda #{{ bank | hex }}
        sta $01
;%   endif
;%   if clears_flags and not interrupts
        lda #$04
        pha
;%   endif
;%   if keeps_system
        txa                     ; A, X and Y are 0, as after SYS
;%   endif
;%   if clears_flags
;%     if interrupts
        pha
;%     endif
        plp                     ; and so are the flags, which this program counts on
;%   elif interrupts
        cli
;%   endif
start_program:
;%   if entry is none
        rts                     ; back to BASIC, which goes on at the program's first line
;%   else
        jmp {{ entry | hex }}
;%   endif
;% elif piece == "data"
;%   for table in segment_tables
segment_{{ loop.index }}:                      ; {{ table.variable }} for each later segment, the last first
        .byte {{ table.bytes | map("hex") | join(", ") }}
;%   endfor
;%   if tail
stream_tail:
;%     for row in tail | batch(16)
        .byte {{ row | map("hex") | join(", ") }}
;%     endfor
;%   endif
;% endif
