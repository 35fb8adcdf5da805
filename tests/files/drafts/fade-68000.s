; A first draft: takes one step toward black in each of the 16 ST colours at a0.
start:  move.w  #0,d7
next:   move.w  (a0),d0
        move.w  #$007,d1
        move.w  #$001,d2
        jsr     darken
        move.w  #$070,d1
        move.w  #$010,d2
        jsr     darken
        move.w  #$700,d1
        move.w  #$100,d2
        jsr     darken
        move.w  d0,(a0)
        adda.l  #2,a0
        addi.w  #1,d7
        cmpi.w  #16,d7
        beq.w   done
        jmp     next
done:   rts

; Takes d2 from the part d1 of d0, unless that is 0.
darken: move.w  d0,d3
        and.w   d1,d3
        cmpi.w  #0,d3
        beq.w   dark
        sub.w   d2,d0
dark:   rts
