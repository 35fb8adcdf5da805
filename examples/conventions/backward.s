; A depacker for ZX0, Einar Saukas's format, in its backward form (`zx0 -b`), for vasm.
;
; Takes      a0: the end of the packed data; a1: the end of the output
; Returns    a0 and a1 at the starts of their data
; Clobbers   d0-d2, a2
;
; Going backward, the output may cover all of the packed data but its first few bytes.

depack: moveq   #-128,d1        ; unread bits, then a 1 that marks their end
        moveq   #1,d2           ; the last match's distance
.literals:
        bsr.s   .count
.literal:
        move.b  -(a0),-(a1)
        subq.l  #1,d0
        bne.s   .literal
        add.b   d1,d1           ; a count always leaves this bit in the buffer
        bcs.s   .new_offset
        bsr.s   .count
.match: lea     (a1,d2.w),a2
.copy:  move.b  -(a2),-(a1)
        subq.l  #1,d0
        bne.s   .copy
        add.b   d1,d1
        bcc.s   .literals
.new_offset:
        bsr.s   .count
        subq.b  #1,d0
        lsl.w   #8,d0           ; 256 leaves $ff00, which ends the stream
        move.w  d0,d2
        addi.w  #$100,d0
        beq.s   .done
        move.b  -(a0),d2
        moveq   #1,d0
        addq.w  #2,d2           ; the distance counts from 1
        lsr.w   #1,d2           ; the bit that falls out is the length's first
        bsr.s   .resume
        addq.l  #1,d0           ; these lengths start at 2
        bra.s   .match

; Reads an interlaced Elias gamma code into d0. Only its stop bits can find the buffer empty.
.count: moveq   #1,d0
.next:  add.b   d1,d1
        bne.s   .resume
        move.b  -(a0),d1
        addx.b  d1,d1           ; the end mark that just fell out goes back in
.resume:
        bcc.s   .done
        add.b   d1,d1
        addx.l  d0,d0
        bra.s   .next
.done:  rts
