; A depacker for ZX0, Einar Saukas's format (version 2, forward), that pulls its bytes through a
; callback, as one does behind a disk loader. For vasm.
;
; Takes      a1: where the output goes; a3: a routine that returns the next byte in d3, and keeps
;            every other register and the X flag
; Clobbers   d0-d3, a2

depack: moveq   #-128,d1        ; unread bits, then a 1 that marks their end
        moveq   #-1,d2          ; the last match's distance, negated
literals:
        bsr.s   read_count
.next:  jsr     (a3)
        move.b  d3,(a1)+
        subq.l  #1,d0
        bne.s   .next
        bsr.s   read_bit
        bcs.s   new_offset
        bsr.s   read_count
match:  lea     (a1,d2.w),a2
.next:  move.b  (a2)+,(a1)+
        subq.l  #1,d0
        bne.s   .next
        bsr.s   read_bit
        bcc.s   literals
new_offset:
        moveq   #-2,d0          ; these bits come inverted, so start from an inverted 1
        bsr.s   read_gamma
        addq.b  #1,d0           ; inverted plus one is negated
        beq.s   done            ; 256 ends the stream
        lsl.w   #8,d0
        jsr     (a3)
        move.b  d3,d0
        move.l  d0,d2
        moveq   #1,d0
        asr.l   #1,d2           ; the bit that falls out is the length's first
        bsr.s   resume_gamma
        addq.l  #1,d0           ; these lengths start at 2
        bra.s   match

; Reads an interlaced Elias gamma code into d0.
read_count:
        moveq   #1,d0
read_gamma:
        bsr.s   read_bit
resume_gamma:
        bcs.s   done
        bsr.s   read_bit
        addx.l  d0,d0
        bra.s   read_gamma

; The next bit into C and X.
read_bit:
        add.b   d1,d1
        bne.s   done
        jsr     (a3)
        move.b  d3,d1
        addx.b  d1,d1           ; the end mark that just fell out goes back in
done:   rts
depack_end:
