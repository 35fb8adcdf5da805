; A first draft: the CRC-16 (CCITT) of `length` bytes at `data`.
data    = $f7
length  = $f9
crc     = $fb
counter = $fd

start:  lda #$ff
        sta crc
        lda #$ff
        sta crc+1
next:   lda length
        ora length+1
        cmp #0
        bne more
        jmp done
more:   ldy #0
        lda (data),y
        jsr add_byte
        clc
        lda data
        adc #1
        sta data
        lda data+1
        adc #0
        sta data+1
        sec
        lda length
        sbc #1
        sta length
        lda length+1
        sbc #0
        sta length+1
        jmp next
done:   rts

add_byte:
        eor crc+1
        sta crc+1
        lda #8
        sta counter
shift:  lda crc
        asl a
        sta crc
        lda crc+1
        rol a
        sta crc+1
        bcc no_xor
        lda crc
        eor #$21
        sta crc
        lda crc+1
        eor #$10
        sta crc+1
no_xor: dec counter
        lda counter
        bne shift
        rts
