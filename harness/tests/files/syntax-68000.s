* Everything that vasm and the embedded assembler must read alike. It is never run.
	opt	o-
count	macro
	addq.w	#\1,d0
	endm
five	equ	5
six = 6

	text
start:	lea	table(pc),a0
.loop	count	five
	rept	2
	addq.w	#six,d0
	endr
	bra.s	.loop
	bra.w	.loop
	move.l	#1,d0
	move.b	0(a0,d0.w),-(a1)
	move.b	table(pc,d0.w),d1
	move.w	0(a0),six-6(a1)
	movep.l	d7,0(a2)
	movem.l	d0-d7/a0-a6,-(sp)
	cmp.l	#'ICE!',(a0)+
	lea	$1234.w,a0
	lea	space,a1
	dbra	d0,.loop
	jmp	.next(pc,d0.w)
.next:	moveq	#table-start,d0
	dc.b	"ab;",0,1
	even
other
.loop	bcc.s	.loop
table	dc.l	start
	dcb.b	4,1

	data
pointer	dc.l	space
	bss
space	ds.l	4
