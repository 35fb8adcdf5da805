; A first draft: moves eight sprites down by their speeds, and counts those that left the screen.
start:
        lda #0
        sta gone
        ldx #7
next:
        lda heights,x
        clc
        adc speeds,x
        sta heights,x
        cmp #250
        bcc visible
        inc gone
        lda #0
        jmp show
visible:
        lda #1
show:
        sta shown,x
        dex
        cpx #$ff
        bne next
        lda gone
        jmp done
done:
        rts

gone:
        .byte 0
heights:
        .byte 50, 60, 70, 248, 90, 100, 110, 249
speeds:
        .byte 1, 2, 3, 4, 1, 2, 3, 4
shown:
        .res 8
