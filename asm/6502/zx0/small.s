; Move the zero page by changing this line.
zero_page = {{ zero_page | hex }}

target = zero_page              ; its low byte moves to Y, so that only pages are left to count
from = zero_page + 2            ; `target` less the offset, so that Y serves it too
bits = zero_page + 4            ; the unread bits, then a 1 that marks their end
rounds = zero_page + 5          ; how often X must count down to 0

depack:
        ldy target
        ldx target+1            ; the first offset is 1
        dex
        stx from+1
        ldx #$ff
        stx from
        txa                     ; odd: as if after a match
        inx
        stx target
        stx bits
        stx rounds

; Literals after a match, or a repeat after literals. Bit 0 of A is set after a match.
other_kind:
        pha
        lda #1
        jsr read_gamma
        pla
        eor #1
        lsr a                   ; from here on, C is set in a match and clear in literals
        bpl count               ; always: the counters are one too high, so count first

new_offset:
        lda #$fe                ; these bits come inverted, so start from an inverted 1
        jsr read_gamma          ; inverted plus one is negated
        beq done                ; 256 ends the stream
        txa
        ror a                   ; C is set, and becomes the sign
        php
        clc
        adc target+1
        sta from+1
        plp
        jsr read_byte
        ror a
        sta from
        lda #0                  ; the inverted code has shifted ones in
        sta rounds
        lda #1
        jsr resume_gamma        ; the bit that fell out is the length's first; these start at 2

copy:
        bcs match_byte
        jsr read_byte
        bcc store               ; always
match_byte:
        lda (from),y
store:
        sta (target),y
        iny
        bne count
        inc target+1
        inc from+1
count:
        dex
        bne copy
        dec rounds
        bne copy
        txa
        rol a
        asl bits                ; see `read_gamma` for why this needs no check
        bcc other_kind
        bcs new_offset

; Reads an Elias gamma code on top of A, and leaves one more than it in X and `rounds`, with C set.
; Bits come in pairs: one that says whether a code ends, then a digit or the kind of the next
; packet. So only the first of a pair can find the byte used up.
digit:
        asl bits
        rol a
        rol rounds
read_gamma:
        asl bits
        bne resume_gamma
        tax
        jsr read_byte
        sec
        rol a
        sta bits
        txa
resume_gamma:
        bcc digit
        inc rounds
        tax
        inx
done:
        rts

read_byte:
source = *+1
        lda $ffff
        inc source
        bne byte_read
        inc source+1
byte_read:
        rts
