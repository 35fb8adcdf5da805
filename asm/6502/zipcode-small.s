;% include "6502/zipcode-zero-page.s"
zipcode_target  = zipcode_zp+4          ; two bytes: the sector's page
zipcode_method  = zipcode_zp+6          ; later a run's count
zipcode_end     = zipcode_zp+7          ; of a run-length body, which is under a page long
zipcode_escape  = zipcode_zp+8

zipcode_track:
        sta zipcode_source
        sty zipcode_source+1
        stx zipcode_buffer
        ldx #0                          ; X is 0 at each zipcode_get
        stx zipcode_target
        lda (zipcode_source,x)
;% include "6502/zipcode-zone.s"
        ldy #0                          ; once: each sector brings Y round again

zipcode_sector:
        jsr zipcode_get
        sta zipcode_method
        jsr zipcode_get                 ; sectors may come in any order
        clc
        adc zipcode_buffer
        sta zipcode_target+1
        jsr zipcode_get
        bit zipcode_method              ; N = run-length, V = fill
        bmi zipcode_runs
zipcode_plain:
        sta (zipcode_target),y
        iny
        beq zipcode_next
        bvs zipcode_plain               ; a fill is a raw sector that reads no more
        jsr zipcode_get                 ; leaves V alone
        bvc zipcode_plain

zipcode_runs:
        sec                             ; 1 for the escape
        adc zipcode_source
        sta zipcode_end
        jsr zipcode_get
        sta zipcode_escape
zipcode_item:
        jsr zipcode_get
        inx                             ; any other byte is a run of one
        cmp zipcode_escape
        bne zipcode_put
        dex
        jsr zipcode_get
        sta zipcode_method
        jsr zipcode_get
        ldx zipcode_method
        beq zipcode_more                ; a count of 0 yields nothing
zipcode_put:
        sta (zipcode_target),y
        iny
        dex
        bne zipcode_put
zipcode_more:
        lda zipcode_source
        cmp zipcode_end
        bne zipcode_item

zipcode_next:
        dec zipcode_sectors
        bne zipcode_sector
        lda zipcode_source
        ldy zipcode_source+1
        rts

zipcode_get:
        lda (zipcode_source,x)
        inc zipcode_source
        bne zipcode_got
        inc zipcode_source+1
zipcode_got:
        rts

zipcode_zones:
        .byte 31, 25, 18, 18, 0
