package network

import "strings"

// closest returns the word that text is most likely a misspelling of, or "".
func closest(text string, words []string) string {
	if len(text) > maxName {
		return ""
	}
	text = strings.ToLower(text)
	best, least := "", min(len(text)/2, 3)+1
	for _, word := range words {
		distance := editDistance(text, strings.ToLower(word))
		if len(text) > 2 && (strings.HasPrefix(word, text) || strings.HasPrefix(text, word)) {
			distance = min(distance, 2)
		}
		if distance < least {
			best, least = word, distance
		}
	}
	return best
}

// editDistance is Levenshtein's distance in bytes.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
