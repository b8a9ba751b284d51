// The theme copies a chosen file's name into the nearest text box, which on our pages is another
// field or absent. It skips inputs that carry this mark.
for (const input of document.querySelectorAll(".db input[type=file]")) input.hasChangeListener = true;
