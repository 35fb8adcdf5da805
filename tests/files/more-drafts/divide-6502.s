; A first draft: divides the word `number` by the byte `divisor`, and keeps X and Y.
number = $f7
divisor = $f9
rest = $fa
rounds = $fb

start:
        txa
        pha
        tya
        pha
        lda #0
        sta rest
        lda #16
        sta rounds
next:
        asl number
        rol number+1
        rol rest
        lda rest
        cmp divisor
        bcc too_small
        lda rest
        sec
        sbc divisor
        sta rest
        inc number
        jmp counted
too_small:
        jmp counted
counted:
        dec rounds
        lda rounds
        cmp #0
        bne next
        pla
        tay
        pla
        tax
        rts
