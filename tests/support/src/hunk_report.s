; An Amiga program that prints how it was started, as longs: d0-a6, its own address, the stack's
; size, the free memory, and the address and size of each hunk in the shell's segment list.
start:
	lea	-400(sp),sp
	movem.l	d0-d7/a0-a6,(sp)
	lea	60(sp),a3
	lea	start(pc),a0
	move.l	a0,(a3)+
	move.l	404(sp),(a3)+
	movea.l	4.w,a6
	moveq	#0,d1
	jsr	-216(a6)		; AvailMem
	move.l	d0,(a3)+
	movea.l	276(a6),a0		; ThisTask
	move.l	172(a0),d0		; pr_CLI
	lsl.l	#2,d0
	movea.l	d0,a0
	move.l	60(a0),d0		; cli_Module
hunk:
	lsl.l	#2,d0
	movea.l	d0,a0
	addq.l	#4,d0
	move.l	d0,(a3)+
	move.l	-4(a0),(a3)+
	move.l	(a0),d0
	bne.s	hunk

	lea	dos(pc),a1
	jsr	-408(a6)		; OldOpenLibrary
	movea.l	d0,a6
	jsr	-60(a6)			; Output
	move.l	d0,d1
	move.l	sp,d2
	move.l	a3,d3
	sub.l	d2,d3
	jsr	-48(a6)			; Write
	lea	400(sp),sp
	moveq	#0,d0
	rts
dos:
	dc.b	"dos.library",0
