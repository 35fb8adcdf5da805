; Copies bytes X to 5 from $2000 to $3000.
start:  lda $2000,x
        sta $3000,x
        inx
        cpx #6
        bne start
        rts
