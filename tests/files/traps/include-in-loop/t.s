start: moveq #0,d0
 rept N
 include "a.i"
 endr
 rts
