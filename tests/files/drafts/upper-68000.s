; A first draft: copies the string at a0 to a1 in upper case, and returns its length in d0.
start:  move.l  #0,d0
next:   move.b  (a0),d1
        adda.l  #1,a0
        cmpi.b  #0,d1
        beq.w   done
        jsr     to_upper
        move.b  d1,(a1)
        adda.l  #1,a1
        addi.l  #1,d0
        jmp     next
done:   move.b  #0,(a1)
        rts

to_upper:
        cmpi.b  #97,d1
        bcs.w   keep
        cmpi.b  #122,d1
        bhi.w   keep
        subi.b  #32,d1
keep:   rts
