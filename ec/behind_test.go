package ec_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/servercan/servercan/ec"
)

func TestTimeSpentBehindIsNoSilence(t *testing.T) {
	plan := planOf(t)
	master, node := ec.NewMaster(plan, ec.MasterOptions{}, 0), ec.NewNode(plan, 0, ec.NodeOptions{}, 0)
	master.Behind(time.Hour)
	node.Behind(time.Hour)
	masterDue, nodeDue := master.Step(time.Hour), node.Step(time.Hour)
	assert.Equal(t, ec.Listening, master.Role())
	assert.Equal(t, ec.Joining, node.State())

	assert.Equal(t, time.Hour+plan.Silence, masterDue)
	master.Step(masterDue)
	node.Step(nodeDue)
	assert.Equal(t, ec.Claiming, master.Role())
	assert.Equal(t, ec.Masterless, node.State())
}
