; screen-6502.s, with all that reading it could save.
screen  = $0400
colours = $d800

start:  ldx #250
        lda #32
clear_next:
        sta screen-1,x
        sta screen+249,x
        sta screen+499,x
        sta screen+749,x
        dex
        bne clear_next
        stx $d020
        stx $d021
title_next:
        sta screen+15,x
        lda #1
        sta colours+16,x
        inx
        lda title-1,x
        bne title_next
        rts

title:  .byte 4, 18, 1, 6, 20, 0
