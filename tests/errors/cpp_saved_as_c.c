// expect error: this looks like C++
#include <vector>
