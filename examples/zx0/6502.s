; A depacker for ZX0, Einar Saukas's format (version 2, forward), for ca65.
;
; Takes      source: the packed data; target: where the output goes
; Returns    source and target just past their data
; Clobbers   A, X, Y, flags, and the zero page from $57 to $60, which is scratch space to BASIC
; Stack      7 bytes, besides the caller's return address

source  = $57
target  = $59
from    = $5b           ; what a match copies
offset  = $5d           ; the last match's distance, negated
pages   = $5f           ; the high byte of a count whose low byte is in X
bits    = $60           ; unread bits, then a 1 that marks their end

depack: ldy #$ff
        sty offset
        sty offset+1
        iny                     ; Y stays 0
        lda #$80
        sta bits

literals:
        jsr read_count
@copy:  jsr read_byte
        jsr write_byte
        bne @copy
        jsr read_bit
        bcs new_offset
        jsr read_count          ; a match at the last offset

match:  clc
        lda target
        adc offset
        sta from
        lda target+1
        adc offset+1
        sta from+1
@copy:  lda (from),y
        inc from
        bne @store
        inc from+1
@store: jsr write_byte
        bne @copy
        jsr read_bit
        bcc literals

new_offset:
        lda #$fe                ; these bits come inverted, so start from an inverted 1
        jsr read_gamma
        inx                     ; inverted plus one is negated
        beq done                ; 256 ends the stream
        txa
        ror a                   ; the gamma code's last bit left the carry set: that is the sign
        sta offset+1
        jsr read_byte
        ror a
        sta offset
        lda #1
        jsr resume_gamma        ; the bit that fell out is the length's first
        inx                     ; these lengths start at 2
        bne match
        inc pages
        bcs match               ; always

; Reads an interlaced Elias gamma code into pages and X. Returns with the carry set.
read_count:
        lda #1
read_gamma:
        jsr read_bit
resume_gamma:
        sty pages
        bcs @last
@more:  jsr read_bit
        rol a
        rol pages
        jsr read_bit
        bcc @more
@last:  tax
done:   rts

; The next bit into the carry. Keeps A.
read_bit:
        asl bits
        bne @done
        pha
        jsr read_byte
        rol a                   ; the end mark that just fell out goes back in
        sta bits
        pla
@done:  rts

; The next byte into A. Keeps the carry.
read_byte:
        lda (source),y
        inc source
        bne @done
        inc source+1
@done:  rts

; Stores A and counts it. Z is set when the count is used up.
write_byte:
        sta (target),y
        inc target
        bne @count
        inc target+1
@count: txa
        bne @low
        dec pages
@low:   dex
        bne @done
        lda pages
@done:  rts
