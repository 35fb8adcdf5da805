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
;% elif piece == "refill"
        ldx #{{ loan.pages }}                ; the tables have borrowed a run of the program
        {{ "lda #" ~ loan.byte | hex if loan.byte else "tya" }}
refill_run:
        sta {{ loan.start | hex }},y
        iny
        bne refill_run
        inc refill_run+2
        dex
        bne refill_run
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
;%   if keeps_system
        txa                     ; A, X and Y are 0, as after SYS
;%   endif
;%   if interrupts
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
