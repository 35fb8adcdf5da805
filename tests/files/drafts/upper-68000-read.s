; upper-68000.s, with all that reading it could save.
start:  moveq   #-1,d0
next:   addq.l  #1,d0
        move.b  (a0)+,d1
        cmpi.b  #97,d1
        bcs.s   keep
        cmpi.b  #122,d1
        bhi.s   keep
        subi.b  #32,d1
keep:   move.b  d1,(a1)+
        bne.s   next
        rts
