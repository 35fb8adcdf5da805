; A first draft of a depacker for ZX0, Einar Saukas's format.
source  = $57
target  = $59
from    = $5b
offset  = $5d
count   = $5f
bits    = $61

depack: lda #1
        sta offset
        lda #0
        sta offset+1
        lda #$80
        sta bits
literals:
        jsr read_gamma
next_literal:
        jsr read_byte
        jsr write_byte
        jsr count_down
        bne next_literal
        jsr read_bit
        bcc old_offset
        jmp new_offset
old_offset:
        jsr read_gamma
match:  lda target
        sec
        sbc offset
        sta from
        lda target+1
        sbc offset+1
        sta from+1
next_copy:
        ldy #0
        lda (from),y
        jsr write_byte
        clc
        lda from
        adc #1
        sta from
        lda from+1
        adc #0
        sta from+1
        jsr count_down
        bne next_copy
        jsr read_bit
        bcs new_offset
        jmp literals

new_offset:
        lda #$fe                ; these bits come inverted
        sta count
        lda #0
        sta count+1
        jsr read_bit
        jsr more_gamma
        lda count
        clc
        adc #1
        cmp #0
        bne not_the_end
        rts
not_the_end:
        sec
        ror a
        sta offset+1
        jsr read_byte
        ror a
        sta offset
        php                     ; the length's first bit
        sec                     ; the offset is negated so far
        lda #0
        sbc offset
        sta offset
        lda #0
        sbc offset+1
        sta offset+1
        lda #1
        sta count
        lda #0
        sta count+1
        plp
        jsr more_gamma
        clc
        lda count
        adc #1
        sta count
        lda count+1
        adc #0
        sta count+1
        jmp match

read_gamma:
        lda #1
        sta count
        lda #0
        sta count+1
        jsr read_bit
        jsr more_gamma
        rts

more_gamma:
        bcc one_more
        rts
one_more:
        jsr read_bit
        rol count
        rol count+1
        jsr read_bit
        jmp more_gamma

read_bit:
        lda bits
        asl a
        sta bits
        bne have_bit
        jsr read_byte
        sec
        rol a
        sta bits
have_bit:
        rts

read_byte:
        ldy #0
        lda (source),y
        inc source
        bne have_byte
        inc source+1
have_byte:
        rts

write_byte:
        ldy #0
        sta (target),y
        clc
        lda target
        adc #1
        sta target
        lda target+1
        adc #0
        sta target+1
        rts

; Z is set when the count is used up.
count_down:
        sec
        lda count
        sbc #1
        sta count
        lda count+1
        sbc #0
        sta count+1
        lda count
        ora count+1
        rts
