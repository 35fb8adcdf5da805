; zx0-6502.s, with all that reading it could save.
source  = $57
target  = $59
from    = $5b
offset  = $5d
count   = $5f
bits    = $61

depack: ldy #1
        sty offset
        dey
        sty offset+1
        lda #$80
        sta bits
literals:
        jsr read_gamma
next_literal:
        jsr read_byte
        jsr write_byte
        bne next_literal
        jsr read_bit
        bcs new_offset
        jsr read_gamma
match:  lda target
        sbc offset
        sta from
        lda target+1
        sbc offset+1
        sta from+1
next_copy:
        lda (from),y
        inc from
        bne copy_byte
        inc from+1
copy_byte:
        jsr write_byte
        bne next_copy
        jsr read_bit
        bcc literals
new_offset:
        lda #$fe
        jsr start_gamma
        inc count
        beq return
        lda count
        ror a
        sta offset+1
        jsr read_byte
        ror a
        sta offset
        php
        sec
        tya
        sbc offset
        sta offset
        tya
        sbc offset+1
        sta offset+1
        plp
        lda #1
        jsr set_gamma
        inc count
        bne match
        inc count+1
        bcs match

read_gamma:
        lda #1
start_gamma:
        jsr read_bit
set_gamma:
        sta count
        sty count+1
more_gamma:
        bcs return
        jsr read_bit
        rol count
        rol count+1
        jsr read_bit
        jmp more_gamma

read_bit:
        asl bits
        bne return
        pha
        jsr read_byte
        rol a
        sta bits
        pla
return: rts

read_byte:
        lda (source),y
        inc source
        bne return
        inc source+1
        rts

write_byte:
        sta (target),y
        inc target
        bne count_byte
        inc target+1
count_byte:
        lda count
        bne count_low
        dec count+1
count_low:
        dec count
        lda count
        ora count+1
        rts
