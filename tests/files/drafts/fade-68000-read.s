; fade-68000.s, with all that reading it could save.
start:  moveq   #15,d7
next:   move.w  (a0),d0
        moveq   #$07,d1
        moveq   #$01,d2
        bsr.s   darken
        moveq   #$70,d1
        bsr.s   next_part
        move.w  #$700,d1
        bsr.s   next_part
        move.w  d0,(a0)+
        dbf     d7,next
        rts

next_part:
        lsl.w   #4,d2
darken: and.w   d0,d1
        beq.s   dark
        sub.w   d2,d0
dark:   rts
