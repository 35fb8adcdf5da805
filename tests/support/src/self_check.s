; A TOS program that exits with 42 if it was loaded as TOS would, and otherwise with the number
; of the check that failed. Every absolute address in it needs relocating.
	opt	o-

text:
	moveq	#1,d7			; 1: a0 says that this is no desk accessory
	move.l	a0,d0
	bne.s	exit
	moveq	#2,d7			; 2: the basepage
	movea.l	4(sp),a0
	addq.l	#8,a0
	lea	segments,a1
	moveq	#5,d0
segment:
	cmpm.l	(a0)+,(a1)+
	bne.s	exit
	dbf	d0,segment
	moveq	#3,d7			; 3: an address far from all others
	lea	text(pc),a0
	cmpa.l	far_address,a0
	bne.s	exit
	moveq	#4,d7			; 4: the BSS, and the heap after it
	lea	bss,a0
	move.w	#BSS_BYTES+2000-1,d0
cleared:
	tst.b	(a0)+
	bne.s	exit
	dbf	d0,cleared
	moveq	#42,d7
exit:
	move.w	d7,-(sp)
	move.w	#$4c,-(sp)		; Pterm
	trap	#1

data:
segments:
	dc.l	text,data-text,data,bss-data,bss,BSS_BYTES
	dcb.w	700,$4e71
far_address:
	dc.l	text
bss:
