; A small Atari ST intro: interfering rings in 16 colours that cycle, over a chord on the YM2149.
; It is position independent, so this file spells out the TOS header itself. A key ends it.

        dc.w    $601a
        dc.l    text_end-start          ; text
        dc.l    0,0,0,0,0               ; data, BSS, symbols, reserved, flags
        dc.w    0

start:  move.w  #4,-(sp)                ; Getrez
        trap    #14
        addq.l  #2,sp
        move.w  d0,d7
        moveq   #0,d0
        bsr.w   set_resolution
        move.w  #2,-(sp)                ; Physbase
        trap    #14
        addq.l  #2,sp
        movea.l d0,a3
        lea     chord(pc),a0
        bsr.w   play

        moveq   #-100,d4                ; y, from the middle
next_line:
        move.w  #-160,d3                ; x
next_group:
        moveq   #15,d5
next_pixel:
        move.w  d4,d2
        muls.w  d2,d2
        moveq   #-48,d0
        add.w   d3,d0
        muls.w  d0,d0
        add.w   d2,d0                   ; the squared distance from one centre
        moveq   #48,d1
        add.w   d3,d1
        muls.w  d1,d1
        add.w   d2,d1                   ; and from the other
        eor.w   d1,d0
        lsr.w   #8,d0
        movea.l a3,a0
        moveq   #3,d1
next_plane:
        lsr.w   #1,d0                   ; one bit of the colour into each plane
        roxl.w  (a0)+
        dbf     d1,next_plane
        addq.w  #1,d3
        dbf     d5,next_pixel
        addq.l  #8,a3
        cmpi.w  #160,d3
        bne.s   next_group
        addq.w  #1,d4
        cmpi.w  #100,d4
        bne.s   next_line

        pea     title(pc)
        move.w  #9,-(sp)                ; Cconws
        trap    #1
        addq.l  #6,sp

cycle:  addq.w  #1,d6
        moveq   #30,d0
        and.w   d6,d0
        lea     ramp(pc),a0
        adda.w  d0,a0
        bsr.s   set_palette
        move.w  #11,-(sp)               ; Cconis
        trap    #1
        addq.l  #2,sp
        tst.w   d0
        beq.s   cycle

        lea     silence(pc),a0
        bsr.s   play
        lea     desktop(pc),a0
        bsr.s   set_palette
        move.w  d7,d0
        bsr.s   set_resolution
        clr.w   -(sp)                   ; Pterm0
        trap    #1

set_resolution:
        move.w  d0,-(sp)
        moveq   #-1,d0                  ; the screen stays where it is
        move.l  d0,-(sp)
        move.l  d0,-(sp)
        move.w  #5,-(sp)                ; Setscreen
        trap    #14
        lea     12(sp),sp
        rts

set_palette:
        move.l  a0,-(sp)
        move.w  #6,-(sp)                ; Setpalette
        trap    #14
        move.w  #37,(sp)                ; Vsync
        trap    #14
        addq.l  #6,sp
        rts

play:   move.l  a0,-(sp)
        move.w  #32,-(sp)               ; Dosound
        trap    #14
        addq.l  #6,sp
        rts

; Twice over, so that any 16 in a row make a palette.
ramp:   dc.w    $001,$102,$203,$314,$425,$536,$646,$757,$777,$675,$564,$453,$342,$231,$120,$010
        dc.w    $001,$102,$203,$314,$425,$536,$646,$757,$777,$675,$564,$453,$342,$231,$120,$010
desktop:
        dc.w    $777,$700,$070,$770,$007,$707,$077,$555,$333,$733,$373,$773,$337,$737,$377,$000
chord:  dc.b    0,$38,1,2,2,$de,3,1,4,$7b,5,1,7,$f8,8,16,9,16,10,16,11,0,12,24,13,14,$ff,0
silence:
        dc.b    8,0,9,0,10,0,$ff,0
title:  dc.b    27,"Y",44,35,"crunchlab counts bytes and cycles",0
text_end:
        dc.l    0                       ; nothing to relocate
