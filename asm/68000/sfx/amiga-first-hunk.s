;# What the first hunk of a self-extracting Amiga executable holds, until the program replaces it.
;# Its size is FIRST_HUNK_BYTES in src/sfx/m68000/amiga.rs.
; In:   as DOS starts a program, from the shell or from Workbench
; Out:  calls the loader, which is the last hunk. Above the return address lie d0-a6 and 10 spare bytes.
	opt	o-			; every size below is chosen already

amiga_start:
	subq.l	#6,sp
	movem.l	d0-d7/a0-a7,-(sp)
	lea	amiga_start-4(pc),a4	; the link to the next hunk
amiga_next_hunk:
	movea.l	(a4),a4
	adda.l	a4,a4			; a link is an address divided by 4
	adda.l	a4,a4
	tst.l	(a4)
	bne.s	amiga_next_hunk
	jsr	4(a4)
