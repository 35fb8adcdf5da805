; A TOS program that exits with 42 if its addresses are relocated and its BSS is clear, and otherwise
; with the number of the check that failed. It relies on nothing else that TOS does.
	opt	o-

text:
	moveq	#1,d7			; 1: addresses in the code, in the data, and beyond 64 KiB
	lea	text(pc),a2
	lea	addresses,a0
	lea	offsets,a1
	moveq	#3,d0
address:
	move.l	(a0)+,d1
	sub.l	a2,d1
	cmp.l	(a1)+,d1
	bne.s	exit
	dbf	d0,address
	moveq	#2,d7			; 2: the BSS
	lea	bss,a0
cleared:
	tst.b	(a0)+
	bne.s	exit
	cmpa.l	#bss+BSS_BYTES,a0
	bne.s	cleared
	moveq	#42,d7
exit:
	move.w	d7,-(sp)
	move.w	#$4c,-(sp)		; Pterm
	trap	#1

data:
addresses:
	dc.l	text,data,bss,bss+BSS_BYTES
offsets:
	dc.l	0,data-text,bss-text,bss+BSS_BYTES-text
	dcb.b	EXTRA_BYTES,0
bss:
