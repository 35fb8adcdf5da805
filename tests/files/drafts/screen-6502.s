; A first draft: clears the C64's screen to black, and writes a title in white.
screen  = $0400
colours = $d800

start:  lda #0
        sta $d020
        lda #0
        sta $d021
        jsr clear
        jsr write_title
        rts

clear:  ldx #0
clear_next:
        lda #32
        sta screen,x
        lda #32
        sta screen+250,x
        lda #32
        sta screen+500,x
        lda #32
        sta screen+750,x
        inx
        cpx #250
        beq cleared
        jmp clear_next
cleared:
        rts

write_title:
        ldx #0
title_next:
        lda title,x
        cmp #0
        beq written
        sta screen+16,x
        lda #1
        sta colours+16,x
        txa
        clc
        adc #1
        tax
        jmp title_next
written:
        rts

title:  .byte 4, 18, 1, 6, 20, 0
