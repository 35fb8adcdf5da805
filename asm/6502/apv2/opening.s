;# Reads the container at A/X. Leaves X = 0.
        sta source
        stx source+1
        clc
        adc #10                 ; the stream follows the header
        sta stream_address
        bcc header_skipped
        inx
header_skipped:
        stx stream_address+1
        ldy #4
        clc
        lda (source),y          ; the unpacked size
        adc target
        sta end_low
        iny
        lda (source),y
        adc target+1
        sta end_high
        ldy #8
        lda (source),y          ; the coder's first state
        sta state_low
        iny
        lda (source),y
        sta state_high
        ldx #1
        stx bit_buffer          ; empty
        dex
