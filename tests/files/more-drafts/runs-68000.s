; A first draft: unpacks pairs of a count and a byte from a0 to a1, until a count of 0.
start:
        move.l #0,d3
next:
        move.w #0,d0
        move.b (a0)+,d0
        cmpi.w #0,d0
        beq.w done
        move.w d0,count
        move.b (a0)+,d1
        move.w d1,value
fill:
        move.w value,d1
        move.b d1,0(a1,d3.l)
        addi.l #1,d3
        subi.w #1,count
        tst.w count
        bne.w fill
        bra.w next
done:
        rts

count:
        dc.w 0
value:
        dc.w 0
