; zx0-68000.s, with all that reading it could save.
depack: moveq   #-128,d1
        moveq   #-1,d2
literals:
        bsr.s   read_count
next_literal:
        move.b  (a0)+,(a1)+
        subq.l  #1,d0
        bne.s   next_literal
        bsr.s   read_bit
        bcs.s   new_offset
        bsr.s   read_count
match:  move.b  0(a1,d2.l),(a1)+
        subq.l  #1,d0
        bne.s   match
        bsr.s   read_bit
        bcc.s   literals
new_offset:
        moveq   #-2,d0
        bsr.s   read_gamma
        addq.b  #1,d0
        beq.s   return
        move.l  d0,d2
        lsl.l   #8,d2
        move.b  (a0)+,d2
        moveq   #1,d0
        asr.l   #1,d2
        bsr.s   more_gamma
        addq.l  #1,d0
        bra.s   match

one_more:
        bsr.s   read_bit
        addx.l  d0,d0
        bra.s   read_gamma
read_count:
        moveq   #1,d0
read_gamma:
        bsr.s   read_bit
more_gamma:
        bcc.s   one_more
return: rts

read_bit:
        add.b   d1,d1
        bne.s   return
        move.b  (a0)+,d1
        addx.b  d1,d1
        rts
