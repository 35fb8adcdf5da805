 jsr add
