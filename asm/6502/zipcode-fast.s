;% include "6502/zipcode-zero-page.s"
zipcode_size    = zipcode_zp+4          ; of a run-length body
zipcode_index   = zipcode_zp+5

; Every store is absolute and indexed, with the sector's page patched in: a cycle less than
; through a pointer, and it leaves Y for the source.
zipcode_track:
        sta zipcode_source
        sty zipcode_source+1
        stx zipcode_buffer
        ldy #0
        lda (zipcode_source),y
;% include "6502/zipcode-zone.s"

zipcode_sector:
        ldy #1
        lda (zipcode_source),y          ; sectors may come in any order
        clc
        adc zipcode_buffer
        tax
        dey
        lda (zipcode_source),y
        ldy #2
        asl a                           ; C = run-length, N = fill
        bcs zipcode_runs
        bpl zipcode_copy

;% for quarter in range(4)
        stx zipcode_fill+{{ 3 * quarter + 2 }}
;% endfor
        lda (zipcode_source),y
        ldx #63
zipcode_fill:
;% for quarter in range(4)
        sta $ff00+{{ 64 * quarter }},x
;% endfor
        dex
        bpl zipcode_fill
        lda #3                          ; the carry is still clear
        bne zipcode_skip

zipcode_runs:
        stx zipcode_single+2
        stx zipcode_repeat+2
        lda (zipcode_source),y
        sta zipcode_size
        iny
        lda (zipcode_source),y
        sta zipcode_compare+1
        tya                             ; 3, and the carry: on to the body, which Y then spans
        jsr zipcode_advance
        ldx #0
        ldy #0
zipcode_item:
        lda (zipcode_source),y
        iny
zipcode_compare:
        cmp #0
        beq zipcode_run
zipcode_single:
        sta $ff00,x
        inx
        bne zipcode_item
zipcode_full:
        lda zipcode_size                ; skips any empty runs at the end too
        clc
zipcode_skip:
        jsr zipcode_advance
        dec zipcode_sectors
        bne zipcode_sector
        ldy zipcode_source+1
        rts

zipcode_run:
        lda (zipcode_source),y
        iny
        sta zipcode_count+1
        lda (zipcode_source),y
        iny
        sty zipcode_index
zipcode_count:
        ldy #0
        beq zipcode_resume              ; a count of 0 yields nothing
zipcode_repeat:
        sta $ff00,x
        inx
        dey
        bne zipcode_repeat
        txa
        beq zipcode_full
zipcode_resume:
        ldy zipcode_index
        bne zipcode_item                ; always: the body has more

zipcode_copy:
        stx zipcode_halves+5
        stx zipcode_halves+11
        tya                             ; 2, with the carry clear
        jsr zipcode_advance
        ldx zipcode_source+1
        sta zipcode_halves+1
        stx zipcode_halves+2
        eor #$80                        ; 128 further on
        bmi zipcode_second
        inx
zipcode_second:
        sta zipcode_halves+7
        stx zipcode_halves+8
        ldx #127
zipcode_halves:
        lda $ffff,x
        sta $ff00,x
        lda $ffff,x
        sta $ff80,x
        dex
        bpl zipcode_halves
        lda #$ff                        ; and the carry: 256
        sec
        bcs zipcode_skip

; Adds A and the carry to the source, and leaves its low byte in A.
zipcode_advance:
        adc zipcode_source
        sta zipcode_source
        bcc zipcode_advanced
        inc zipcode_source+1
zipcode_advanced:
        rts

zipcode_zones:
        .byte 31, 25, 18, 18, 0
