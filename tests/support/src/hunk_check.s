; An Amiga program that returns 42 if it was loaded as DOS would, and otherwise the number of the
; check that failed. Only the longs at `addresses`, and the first two of its data, are relocated.
start:
	moveq	#1,d7			; 1: the command line, which ends in a line feed
	cmpi.b	#10,-1(a0,d0.l)
	bne.w	exit
	moveq	#2,d7			; 2: addresses in the code, and in the data
	movem.l	addresses(pc),a2-a5
	lea	start(pc),a0
	cmpa.l	a0,a2
	bne.w	exit
	addq.l	#2,a0
	cmpa.l	(a3),a0
	bne.w	exit
	lea	100(a4),a0
	cmpa.l	4(a3),a0
	bne.w	exit
	moveq	#3,d7			; 3: the last of the data
	cmpi.b	#7,607(a3)
	bne.s	exit
	moveq	#4,d7			; 4: both BSS hunks
	move.w	#2000-1,d0
cleared:
	move.b	0(a4,d0.w),d1
	or.b	0(a5,d0.w),d1
	bne.s	exit
	dbf	d0,cleared
	moveq	#5,d7			; 5: chip RAM is the first 2 MiB
	cmpa.l	#$200000,a3
	bcc.s	exit
	cmpa.l	#$200000,a5
	bcc.s	exit
	moveq	#6,d7			; 6: the system still works
	movea.l	4.w,a6
	lea	dos(pc),a1
	jsr	-408(a6)		; OldOpenLibrary
	tst.l	d0
	beq.s	exit
	movea.l	d0,a6
	jsr	-60(a6)			; Output
	move.l	d0,d1
	lea	text(pc),a0
	move.l	a0,d2
	moveq	#3,d3
	jsr	-48(a6)			; Write
	movea.l	a6,a1
	movea.l	4.w,a6
	jsr	-414(a6)		; CloseLibrary
	moveq	#42,d7
exit:
	move.l	d7,d0
	rts

addresses:
	dc.l	0,0,0,0
dos:
	dc.b	"dos.library",0
text:
	dc.b	"ok",10
