; A first draft of a depacker for ZX0, Einar Saukas's format. a0 is the packed data, a1 the output.
depack: move.l  #$80,d1                 ; unread bits
        move.l  #1,d2                   ; the last offset
literals:
        move.l  #1,d0
        jsr     read_gamma
next_literal:
        move.b  (a0),d3
        adda.l  #1,a0
        move.b  d3,(a1)
        adda.l  #1,a1
        subi.l  #1,d0
        cmpi.l  #0,d0
        bne.w   next_literal
        jsr     read_bit
        bcc.w   old_offset
        jmp     new_offset
old_offset:
        move.l  #1,d0
        jsr     read_gamma
match:  movea.l a1,a2
        suba.l  d2,a2
next_copy:
        move.b  (a2),d3
        adda.l  #1,a2
        move.b  d3,(a1)
        adda.l  #1,a1
        subi.l  #1,d0
        cmpi.l  #0,d0
        bne.w   next_copy
        jsr     read_bit
        bcs.w   new_offset
        jmp     literals

new_offset:
        move.l  #-2,d0                  ; these bits come inverted
        jsr     read_gamma
        addi.b  #1,d0
        cmpi.b  #0,d0
        bne.w   not_the_end
        rts
not_the_end:
        move.l  d0,d2
        lsl.l   #8,d2
        move.b  (a0),d3
        adda.l  #1,a0
        move.b  d3,d2
        move.l  #1,d0
        asr.l   #1,d2                   ; the length's first bit
        jsr     more_gamma
        neg.l   d2
        addi.l  #1,d0
        jmp     match

read_gamma:
        jsr     read_bit
        jsr     more_gamma
        rts

more_gamma:
        bcc.w   one_more
        rts
one_more:
        jsr     read_bit
        roxl.l  #1,d0
        jsr     read_bit
        jmp     more_gamma

read_bit:
        lsl.b   #1,d1
        bne.w   have_bit
        move.b  (a0),d1
        adda.l  #1,a0
        roxl.b  #1,d1
have_bit:
        rts
