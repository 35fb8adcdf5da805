;# Takes the stream's address from A/X, and sets the variables. Leaves A = X = 0.
        sta stream_address
        stx stream_address+1
        lda #0                  ; a state of 0 fills itself from the stream
        ldx #{{ zero_page_bytes - 2 }}
clear_variable:
        sta target+1,x
        dex
        bne clear_variable
        inc bit_buffer          ; empty
        inc offset_low
