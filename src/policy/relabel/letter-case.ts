// Go maps one character to one, whatever its neighbours. JavaScript may give several, or look at the word.

export function lowercase(text: string): string {
  return text.replace(/./gsu, (letter) => (letter === "İ" ? "i" : letter.toLowerCase()));
}

export function uppercase(text: string): string {
  return text.replace(/./gsu, (letter) => {
    const upper = letter.toUpperCase();
    return upper.length === letter.length ? upper : withIotaBelow(letter);
  });
}

/** Of the letters that JavaScript expands, only Greek with an iota below has a capital of one character. */
function withIotaBelow(letter: string): string {
  const code = letter.charCodeAt(0);
  if (code >= 0x1f80 && code <= 0x1faf) return String.fromCharCode(code | 8);
  return code === 0x1fb3 || code === 0x1fc3 || code === 0x1ff3 ? String.fromCharCode(code + 9) : letter;
}
