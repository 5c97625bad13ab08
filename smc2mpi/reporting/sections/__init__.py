"""What the report says. Each public function yields the blocks of one topic.

A topic with nothing to show yields nothing, and its section is then left out. If a topic on one
model fails, the warning calls it by the name of its function.
"""
