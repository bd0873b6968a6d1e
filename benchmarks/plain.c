/* LotkaVolterra and Hunting in plain C, written with care: one draw gives a site and a direction,
 * counts are kept as they change, and no step ends with a pass over the lattice. The rules branch,
 * as they read. Each function fills `counts` with the prey and the predators after each step. */

#include <stdint.h>
#include <stdlib.h>

enum { EMPTY, PREY, PREDATOR, WALL };
static const int ROW_STEP[8] = {0, 0, -1, 1, -1, -1, 1, 1};
static const int COLUMN_STEP[8] = {-1, 1, 0, 0, -1, 1, -1, 1};

/* Steele, Lea and Flood's SplitMix64. */
static inline uint64_t draw(uint64_t *state) {
    uint64_t z = (*state += 0x9E3779B97F4A7C15u);
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return z ^ (z >> 31);
}

/* A whole number below `limit`. What is left in `bits` serves for the next. */
static inline int take(uint64_t *bits, int limit) {
    unsigned __int128 product = (unsigned __int128)*bits * (unsigned)limit;
    *bits = (uint64_t)product;
    return (int)(product >> 64);
}

/* What the top 32 bits of a draw stay under, with this probability. */
static inline uint64_t threshold(double probability) { return probability * 0x1.0p32; }

static int first_kind(uint64_t *state, double density) {
    uint64_t luck = draw(state) >> 32;
    return luck < threshold(density) ? PREY : luck < threshold(2 * density) ? PREDATOR : EMPTY;
}

static inline int wrap(int place, int size) {
    return place < 0 ? size - 1 : place == size ? 0 : place;
}

void lotka_volterra(int size, int steps, double birth, double predation, double death, int seed,
                    double *counts) {
    unsigned char *restrict kind = malloc(size * size);
    double pace = birth > predation + death ? birth : predation + death;
    uint64_t state = seed, breeds = threshold(birth / pace), dies = threshold(death / pace);
    uint64_t dies_or_eats = threshold((death + predation) / pace);
    int attempts = pace * size * size + 0.5, prey = 0, predators = 0;
    for (int site = 0; site < size * size; site++) {
        kind[site] = first_kind(&state, 0.3);
        prey += kind[site] == PREY, predators += kind[site] == PREDATOR;
    }
    for (int step = 0; step < steps; step++) {
        for (int attempt = 0; attempt < attempts; attempt++) {
            uint64_t bits = draw(&state);
            int row = take(&bits, size), column = take(&bits, size), d = take(&bits, 4);
            int site = row * size + column;
            int other = wrap(row + ROW_STEP[d], size) * size + wrap(column + COLUMN_STEP[d], size);
            /* One test of the pair is mispredicted less often than a test of each site. */
            int here = kind[site], pair = 4 * here + kind[other];
            uint64_t luck = bits >> 32;
            if ((here == PREDATOR) & (luck < dies))
                kind[site] = EMPTY, predators--;
            else if ((pair == 4 * PREY + EMPTY) & (luck < breeds))
                kind[other] = PREY, prey++;
            else if ((pair == 4 * PREDATOR + PREY) & (luck < dies_or_eats))
                kind[other] = PREDATOR, prey--, predators++;
        }
        counts[2 * step] = prey, counts[2 * step + 1] = predators;
    }
    free(kind);
}

/* A predator's reserve and age follow from the steps of its last meal and of its birth. */
typedef struct {
    int fed, born;
} Dates;

/* The reading "reconstructed", with a frame of walls. */
void hunting(int size, int steps, int mobility, double kill, int full, int litter, int seed,
             double *counts) {
    int width = size + 2, near[8], prey = 0, predators = 0;
    unsigned char *restrict kind = malloc(width * width);
    Dates *restrict dates = malloc(width * width * sizeof(Dates));
    uint64_t state = seed, kills = threshold(kill);
    for (int d = 0; d < 8; d++) near[d] = ROW_STEP[d] * width + COLUMN_STEP[d];
    for (int site = 0; site < width * width; site++) {
        int row = site / width, column = site % width;
        int is_wall = row == 0 || row > size || column == 0 || column > size;
        kind[site] = is_wall ? WALL : first_kind(&state, 0.2);
        dates[site] = (Dates){0, -1};
        prey += kind[site] == PREY, predators += kind[site] == PREDATOR;
    }
    for (int step = 0; step < steps; step++) {
        for (int picks = prey + predators; picks > 0; picks--) {
            uint64_t bits;
            int site;
            do bits = draw(&state), site = take(&bits, width * width);
            while (kind[site] != PREY && kind[site] != PREDATOR);
            if (kind[site] == PREY) {
                int target = site + near[take(&bits, 8)];
                if (kind[target] == PREDATOR) {
                    kind[site] = EMPTY, dates[target].fed = step, prey--;
                } else if (kind[target] == EMPTY) {
                    kind[site] = EMPTY, kind[target] = PREY;
                    for (int child = 0; child < litter; child++) {
                        int nest = target + near[take(&bits, 8)];
                        if (kind[nest] == EMPTY) kind[nest] = PREY, prey++;
                    }
                }
                continue;
            }
            Dates own = dates[site];
            kind[site] = EMPTY;
            if (take(&bits, full) >= full - (step - own.fed)) {
                predators--;
                continue;
            }
            int moved = 0;
            for (int attempt = 0; attempt < mobility; attempt++) {
                uint64_t more = draw(&state);
                int target = site + near[more & 7];
                if ((kind[target] == PREY) & (more >> 32 < kills)) {
                    site = target, own.fed = step, prey--;
                    break;
                }
                if (kind[target] == EMPTY) site = target, moved = 1;
            }
            kind[site] = PREDATOR, dates[site] = own;
            if (moved && step - own.born >= full)
                for (int child = 0; child < litter; child++) {
                    int nest = site + near[take(&bits, 8)];
                    if (kind[nest] == EMPTY)
                        kind[nest] = PREDATOR, dates[nest] = (Dates){step, step}, predators++;
                }
        }
        counts[2 * step] = prey, counts[2 * step + 1] = predators;
    }
    free(kind);
    free(dates);
}
