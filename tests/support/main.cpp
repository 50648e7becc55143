#define BOOST_TEST_MODULE irls
#include <boost/test/unit_test.hpp>
