"""The one list of derived methods."""

from chromip.methods.classes.branch_and_price import BRANCH_AND_PRICE
from chromip.methods.classes.connected_classes import CONNECTED_CLASSES
from chromip.methods.classes.counting import COUNTING
from chromip.methods.classes.joined_pairs import JOINED_PAIRS
from chromip.methods.classes.numbered_classes import NUMBERED_CLASSES
from chromip.methods.classes.pair_model import PAIR_MODEL
from chromip.methods.classes.rainbow_pieces import RAINBOW_PIECES
from chromip.methods.classes.relaxation import RELAXATION
from chromip.methods.factors.cost_network import COST_NETWORK
from chromip.methods.factors.dense_parts import DENSE_PARTS
from chromip.methods.factors.pair_search import PAIR_SEARCH
from chromip.methods.factors.parts import ELIMINATION, PARTS
from chromip.methods.general.ceilings import CEILINGS
from chromip.methods.general.first_answer import FIRST_ANSWER
from chromip.methods.general.horizon import HORIZON
from chromip.methods.general.local_search import LOCAL_SEARCH
from chromip.methods.general.neighborhood_search import NEIGHBORHOOD_SEARCH
from chromip.methods.general.prices import prices_for
from chromip.methods.general.side_rules import SideRules, set_aside_for
from chromip.methods.general.simpler_problem import NORMAL_FORM
from chromip.methods.general.whole_model import CORES, PORTFOLIO, SECOND_SOLVER, WHOLE_MODEL
from chromip.methods.sequences.longest_path import LONGEST_PATH
from chromip.methods.sequences.orders import ORDERS
from chromip.methods.sequences.permutations import SWAPS, WINDOW_CLAUSES
from chromip.methods.sequences.route_prices import ROUTE_PRICES
from chromip.methods.subgraphs.dual_ascent import DUAL_ASCENT
from chromip.methods.subgraphs.listed_cycles import LISTED_CYCLES
from chromip.methods.subgraphs.oriented import ORIENTED
from chromip.methods.subgraphs.other_forms import COMPACT, NATIVE
from chromip.methods.subgraphs.subtours import SUBTOURS
from chromip.methods.subgraphs.switches import SWITCHES

RACING = (  # with one core they run in turn: the searches up to the first model, the models by promise, and the rest
    COUNTING,
    ELIMINATION,
    PAIR_SEARCH,
    SWAPS,
    LONGEST_PATH,
    RAINBOW_PIECES,
    LOCAL_SEARCH,
    DUAL_ASCENT,
    WHOLE_MODEL,
    PARTS,
    CEILINGS,
    SECOND_SOLVER,
    PORTFOLIO,
    CORES,
    SWITCHES,
    ORIENTED,
    SUBTOURS,
    LISTED_CYCLES,
    ROUTE_PRICES,
    COMPACT,
    NATIVE,
    COST_NETWORK,
    PAIR_MODEL,
    JOINED_PAIRS,
    WINDOW_CLAUSES,
    ORDERS,
    CONNECTED_CLASSES,
    NUMBERED_CLASSES,
    BRANCH_AND_PRICE,
    DENSE_PARTS,
    RELAXATION,
    NEIGHBORHOOD_SEARCH,
)
SIDE_RULES = SideRules(RACING)
METHODS = (HORIZON, NORMAL_FORM, FIRST_ANSWER, set_aside_for(SIDE_RULES), *RACING, prices_for(SIDE_RULES))
