; A first draft, as a simple compiler would write it: puts d0 at a0 as eight hex digits.
start:
        movem.l d2-d5,-(sp)
        link a6,#-6
        move.l d0,-4(a6)
        move.w #0,-6(a6)
next:
        move.l -4(a6),d2
        rol.l #4,d2
        move.l d2,-4(a6)
        andi.w #15,d2
        cmpi.w #10,d2
        blt.w digit
        addi.w #55,d2
        bra.w store
digit:
        addi.w #48,d2
store:
        move.b d2,(a0)+
        addi.w #1,-6(a6)
        cmpi.w #8,-6(a6)
        blt.w next
        unlk a6
        movem.l (sp)+,d2-d5
        rts
