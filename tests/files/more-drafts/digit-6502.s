; A first draft: turns the hex digit in A into its value, or into $ff if it is none.
start:  cmp #48
        bcc wrong
        cmp #58
        bcs letter
        sec
        sbc #48
        jmp done
letter: cmp #65
        bcc wrong
        cmp #71
        bcs wrong
        sec
        sbc #55
        jmp done
wrong:  lda #0
        bne unused              ; left over from an earlier version
        lda #$ff
done:   rts

unused: lda #$fe
        rts
