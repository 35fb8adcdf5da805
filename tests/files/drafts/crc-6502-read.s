; crc-6502.s, with all that reading it could save.
data    = $f7
length  = $f9
crc     = $fb

start:  lda #$ff
        sta crc
        sta crc+1
next:   lda length
        bne more
        lda length+1
        beq done
        dec length+1
more:   dec length
        ldy #0
        lda (data),y
        eor crc+1
        ldx #8
shift:  asl crc
        rol a
        bcc no_xor
        tay
        lda crc
        eor #$21
        sta crc
        tya
        eor #$10
no_xor: dex
        bne shift
        sta crc+1
        inc data
        bne next
        inc data+1
        bne next
done:   rts
