CREATE TABLE fortunes (id INTEGER PRIMARY KEY, message TEXT NOT NULL);
INSERT INTO fortunes VALUES
  (1, 'The reed bends; the ticket is closed as a duplicate.'),
  (2, 'A pond is a cache that nobody thought to invalidate.'),
  (3, 'Count your brackets before they hatch.'),
  (4, 'Four wings & no meetings.'),
  (5, 'You will soon receive a list. It will be empty.'),
  (6, 'Somewhere a larva is doing the real work.'),
  (7, 'Measure twice, then measure the thing that you meant to.'),
  (8, 'What hovers is not always waiting.'),
  (9, 'An old variable will come back with a new value.'),
  (10, 'Rain is forecast for the end of the loop.'),
  (11, '<script>document.title = "escape me"</script>'),
  (12, '蜻蛉は前にだけ飛ぶ');
